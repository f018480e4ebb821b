local MODULUS = 10007

local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function build(depth)
  if depth == 0 then
    if random(2) == 1 then return { kind = "number", value = random(100) } end
    return { kind = "variable", slot = random(3) }
  end
  local choice = random(8)
  if choice <= 3 then return { kind = "sum", left = build(depth - 1), right = build(depth - 1) } end
  if choice <= 6 then return { kind = "product", left = build(depth - 1), right = build(depth - 1) } end
  if choice == 7 then return { kind = "negation", operand = build(depth - 1) } end
  return { kind = "if_even", test = build(depth - 1), yes = build(depth - 1), no = build(depth - 1) }
end

local function evaluate(e, variables)
  local kind = e.kind
  if kind == "number" then
    return e.value
  elseif kind == "variable" then
    return variables[e.slot]
  elseif kind == "sum" then
    return (evaluate(e.left, variables) + evaluate(e.right, variables)) % MODULUS
  elseif kind == "product" then
    return evaluate(e.left, variables) * evaluate(e.right, variables) % MODULUS
  elseif kind == "negation" then
    return -evaluate(e.operand, variables) % MODULUS
  elseif evaluate(e.test, variables) % 2 == 0 then
    return evaluate(e.yes, variables)
  else
    return evaluate(e.no, variables)
  end
end

local tree = build(11)
local total = 0
for i = 1, tonumber(arg[1]) do total = total + evaluate(tree, { i % MODULUS, i % 7, total % 101 }) end
print(total)

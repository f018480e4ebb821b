local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function build(depth)
  if depth == 1 then
    local leaf = {}
    for i = 1, random(10) do leaf[i] = i end
    return leaf
  end
  return { build(depth - 1), build(depth - 1), build(depth - 1), (build(depth - 1)) }
end

local function cells(store)
  if type(store[1]) == "number" then return #store end
  local total = 0
  for i = 1, #store do total = total + cells(store[i]) end
  return total
end

local total = 0
for _ = 1, tonumber(arg[1]) do total = total + cells(build(9)) end
print(total)

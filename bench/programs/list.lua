local function countdown(length)
  if length == 0 then return nil end
  return { value = length, next = countdown(length - 1) }
end

local function is_shorter(x, y)
  while y do
    if not x then return true end
    x, y = x.next, y.next
  end
  return false
end

local function takeuchi(x, y, z)
  if not is_shorter(y, x) then return z end
  return takeuchi(takeuchi(x.next, y, z), takeuchi(y.next, z, x), takeuchi(z.next, x, y))
end

local total = 0
for _ = 1, tonumber(arg[1]) do total = total + takeuchi(countdown(15), countdown(10), countdown(6)).value end
print(total)

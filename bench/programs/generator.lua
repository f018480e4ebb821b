local function orders(count)
  local seed = 42
  return function()
    if count == 0 then return nil end
    count = count - 1
    seed = seed * 48271 % 2147483647
    return seed % 100 + 1, seed % 9973
  end
end

local spent, large = {}, 0
for customer = 1, 100 do spent[customer] = 0 end
for customer, cents in orders(tonumber(arg[1])) do
  spent[customer] = spent[customer] + cents
  if cents > 9900 then large = large + 1 end
end
print(spent[1] .. " " .. spent[100] .. " " .. large)

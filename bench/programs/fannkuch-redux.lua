local function count_flips(order, scratch)
  for i = 1, #order do scratch[i] = order[i] end
  local flips = 0
  while scratch[1] ~= 1 do
    local low, high = 1, scratch[1]
    while low < high do
      scratch[low], scratch[high] = scratch[high], scratch[low]
      low = low + 1
      high = high - 1
    end
    flips = flips + 1
  end
  return flips
end

local function next_order(order, turns)
  for length = 2, #order do
    local first = order[1]
    for i = 1, length - 1 do order[i] = order[i + 1] end
    order[length] = first
    turns[length] = turns[length] + 1
    if turns[length] < length then return true end
    turns[length] = 0
  end
  return false
end

local n = tonumber(arg[1])
local order, turns, scratch = {}, {}, {}
for i = 1, n do order[i], turns[i] = i, 0 end

local checksum, most, sign = 0, 0, 1
repeat
  local flips = count_flips(order, scratch)
  if flips > most then most = flips end
  checksum = checksum + sign * flips
  sign = -sign
until not next_order(order, turns)

print(checksum)
print(string.format("Pfannkuchen(%d) = %d", n, most))

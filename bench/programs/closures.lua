local function range(first, last)
  local upcoming = first
  return function()
    if upcoming > last then return nil end
    upcoming = upcoming + 1
    return upcoming - 1
  end
end

local function map(source, change)
  return function()
    local item = source()
    return item and change(item)
  end
end

local function filter(source, keep)
  return function()
    for item in source do
      if keep(item) then return item end
    end
  end
end

local function fold(source, result, combine)
  for item in source do result = combine(result, item) end
  return result
end

local checksum = 0
for query = 1, tonumber(arg[1]) do
  local factor, divisor = query % 13 + 1, query % 5 + 2
  local scaled = map(range(1, 20), function(n) return n * factor + 1 end)
  local kept = filter(scaled, function(n) return n % divisor ~= 0 end)
  checksum = fold(kept, checksum, function(sum, n) return (sum * 3 + n) % 1000003 end)
end
print(checksum)

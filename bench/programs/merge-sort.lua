local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function merge(left, right)
  local merged = {}
  local i, j = 1, 1
  local left_count, right_count = #left, #right
  for k = 1, left_count + right_count do
    if i > left_count or j <= right_count and right[j] < left[i] then
      merged[k] = right[j]
      j = j + 1
    else
      merged[k] = left[i]
      i = i + 1
    end
  end
  return merged
end

local function sorted(items, low, high)
  if low == high then return { items[low] } end
  local middle = math.floor((low + high) / 2)
  return merge(sorted(items, low, middle), sorted(items, middle + 1, high))
end

local numbers = {}
for i = 1, tonumber(arg[1]) do numbers[i] = random(1000000) end
local checksum = 0
for _, number in ipairs(sorted(numbers, 1, #numbers)) do checksum = (checksum * 31 + number) % 1000003 end
print(checksum)

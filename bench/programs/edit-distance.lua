local byte, min = string.byte, math.min
local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function invent(length)
  local letters = {}
  for i = 1, length do
    local at = random(4)
    letters[i] = ("acgt"):sub(at, at)
  end
  return table.concat(letters)
end

local function distance(a, b)
  local above = {}
  for j = 1, #b + 1 do above[j] = j - 1 end
  for i = 1, #a do
    local letter, row = byte(a, i), { i }
    for j = 1, #b do
      local change = above[j] + (letter == byte(b, j) and 0 or 1)
      row[j + 1] = min(change, above[j + 1] + 1, row[j] + 1)
    end
    above = row
  end
  return above[#above]
end

local length = tonumber(arg[1])
print(distance(invent(length), invent(length)))

local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function split(line, separator)
  local fields, start = {}, 1
  while true do
    local at = line:find(separator, start, true)
    if not at then break end
    fields[#fields + 1] = line:sub(start, at - 1)
    start = at + 1
  end
  fields[#fields + 1] = line:sub(start)
  return fields
end

local function capitalised(word)
  return word:sub(1, 1):upper() .. word:sub(2)
end

local names = { "anvil", "bellows", "chisel", "drill", "file", "gimlet", "hammer", "lathe" }
local rows = {}
for i = 1, tonumber(arg[1]) do
  local line = string.format("%d,%s,%d,%d", i, names[random(8)], random(50), random(10000))
  local fields = split(line, ",")
  local cents = tonumber(fields[3]) * tonumber(fields[4])
  rows[i] = string.format("%8s %-10s%6d.%02d\n", fields[1], capitalised(fields[2]), math.floor(cents / 100), cents % 100)
end
local report = table.concat(rows)

local checksum = 0
for i = 1, #report, 7 do checksum = (checksum * 31 + report:byte(i)) % 1000003 end
print(string.format("%d characters, checksum %d", #report, checksum))

local byte, sub = string.byte, string.sub
local SPACE, QUOTE, COMMA, COLON, ZERO, NINE, LETTER_T, LETTER_F = byte(' ",:09tf', 1, -1)
local OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT = byte("[]{}", 1, -1)

local function peek(reader)
  local c = byte(reader.text, reader.at)
  while c == SPACE do
    reader.at = reader.at + 1
    c = byte(reader.text, reader.at)
  end
  return c
end

local function accept(reader, wanted)
  if peek(reader) ~= wanted then return false end
  reader.at = reader.at + 1
  return true
end

local function expect(reader, wanted)
  if not accept(reader, wanted) then error(string.format("expected %c at %d", wanted, reader.at)) end
end

local function read_string(reader)
  expect(reader, QUOTE)
  local start = reader.at
  reader.at = reader.text:find('"', start, true) + 1
  return sub(reader.text, start, reader.at - 2)
end

local function read_number(reader)
  local number = 0
  while true do
    local c = byte(reader.text, reader.at)
    if c < ZERO or c > NINE then return number end
    number = number * 10 + (c - ZERO)
    reader.at = reader.at + 1
  end
end

local function read_word(reader, word)
  if sub(reader.text, reader.at, reader.at + #word - 1) ~= word then
    error(string.format("expected %s at %d", word, reader.at))
  end
  reader.at = reader.at + #word
end

local function read_value(reader)
  local c = peek(reader)
  if c == QUOTE then
    return read_string(reader)
  elseif c >= ZERO and c <= NINE then
    return read_number(reader)
  elseif c == LETTER_T then
    read_word(reader, "true")
    return true
  elseif c == LETTER_F then
    read_word(reader, "false")
    return false
  elseif c == OPEN_ARRAY then
    reader.at = reader.at + 1
    local items = {}
    if accept(reader, CLOSE_ARRAY) then return items end
    repeat
      items[#items + 1] = read_value(reader)
    until not accept(reader, COMMA)
    expect(reader, CLOSE_ARRAY)
    return items
  end
  expect(reader, OPEN_OBJECT)
  local members = {}
  if accept(reader, CLOSE_OBJECT) then return members end
  repeat
    local name = read_string(reader)
    expect(reader, COLON)
    members[name] = read_value(reader)
  until not accept(reader, COMMA)
  expect(reader, CLOSE_OBJECT)
  return members
end

local function weigh(value)
  local kind = type(value)
  if kind == "boolean" then return value and 1 or 0 end
  if kind == "number" then return value % 100 end
  if kind == "string" then return #value end
  local weight = 0
  if #value > 0 then
    for i = 1, #value do weight = weight + weigh(value[i]) end
  else
    for name, member in pairs(value) do weight = weight + #name + weigh(member) end
  end
  return weight
end

local customers = {}
for i = 1, 2000 do
  customers[i] = string.format(
    '{"id": %d, "name": "customer %d", "active": %s, "notes": [], '
      .. '"orders": [%d, %d, %d], "address": {"city": "town %d"}}',
    i, i * 7, tostring(i % 3 == 0), i * 13, i * 17, i * 19, i % 50)
end
local document = "[" .. table.concat(customers, ", ") .. "]"

local total = 0
for _ = 1, tonumber(arg[1]) do total = total + weigh(read_value({ text = document, at = 1 })) end
print(string.format("%d characters, weight %d", #document, total))

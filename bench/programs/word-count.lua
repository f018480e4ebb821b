local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function invent_word()
  local letters = "abcdefghijklmnopqrstuvwxyz"
  local word = ""
  for _ = 1, 2 + random(7) do
    local at = random(26)
    word = word .. letters:sub(at, at)
  end
  return word
end

local function write_text(words)
  local vocabulary = {}
  for i = 1, 20000 do vocabulary[i] = invent_word() end
  local parts = {}
  for i = 1, words do
    parts[2 * i - 1] = vocabulary[random(random(#vocabulary))]
    parts[2 * i] = i % 12 == 0 and "\n" or " "
  end
  return table.concat(parts)
end

local function count_words(text)
  local counts = {}
  for word in text:gmatch("%S+") do counts[word] = (counts[word] or 0) + 1 end
  return counts
end

local different, commonest, most = 0, "", 0
for word, count in pairs(count_words(write_text(tonumber(arg[1])))) do
  different = different + 1
  if count > most or count == most and word < commonest then commonest, most = word, count end
end
print(string.format("%d different words; %s occurs %d times", different, commonest, most))

local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local regions = { "north", "south", "east", "west", "centre" }
local sessions, visits = {}, {}
for _, region in ipairs(regions) do visits[region] = {} end
local open, closed = 0, 0

for _ = 1, tonumber(arg[1]) do
  local user = random(100000) * 7919
  local session = sessions[user]
  if not session then
    sessions[user] = { region = regions[random(5)], hits = 0 }
    open = open + 1
  elseif random(4) == 1 then
    sessions[user] = nil
    local pages, page = visits[session.region], random(1000) * 31
    pages[page] = (pages[page] or 0) + session.hits
    open, closed = open - 1, closed + 1
  else
    session.hits = session.hits + 1
  end
end

print(string.format("%d open, %d closed", open, closed))
for _, region in ipairs(regions) do
  local pages, hits = 0, 0
  for _, count in pairs(visits[region]) do pages, hits = pages + 1, hits + count end
  print(string.format("%s: %d hits on %d pages", region, hits, pages))
end

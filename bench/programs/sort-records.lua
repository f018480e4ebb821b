local function checksum(players)
	local sum = 0
	for _, player in ipairs(players) do
		sum = (sum * 31 + player.id) % 1000000007
	end
	return sum
end

local players, seed = {}, 42
for id = 1, tonumber(arg[1]) do
	seed = seed * 48271 % 2147483647
	players[id] = { id = id, name = "player " .. seed * 7 % 2147483647, score = seed }
end
table.sort(players, function(a, b) return a.score < b.score end)
print(checksum(players))
table.sort(players, function(a, b) return a.name < b.name end)
print(checksum(players))

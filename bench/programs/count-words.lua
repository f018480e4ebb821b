local counts = {}
for line in io.lines() do
	for word in line:gmatch("%S+") do
		counts[word] = (counts[word] or 0) + 1
	end
end
local total, different, commonest = 0, 0, 0
for _, count in pairs(counts) do
	total, different, commonest = total + count, different + 1, math.max(commonest, count)
end
print(("%d words, %d different, the commonest %d times"):format(total, different, commonest))

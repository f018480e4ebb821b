local function grow(depth)
  if depth == 0 then return {} end
  return { grow(depth - 1), grow(depth - 1) }
end

local function count(tree)
  if tree[1] then return 1 + count(tree[1]) + count(tree[2]) end
  return 1
end

local SHALLOWEST = 4
local deepest = tonumber(arg[1])

print(string.format("stretch tree of depth %d\t check: %d", deepest + 1, count(grow(deepest + 1))))
local lasting = grow(deepest)
for depth = SHALLOWEST, deepest, 2 do
  local trees = math.floor(2 ^ (deepest - depth + SHALLOWEST))
  local nodes = 0
  for _ = 1, trees do nodes = nodes + count(grow(depth)) end
  print(string.format("%d\t trees of depth %d\t check: %d", trees, depth, nodes))
end
print(string.format("long lived tree of depth %d\t check: %d", deepest, count(lasting)))

local function entry(i, j)
  local diagonal = i + j - 1
  return 1.0 / (diagonal * (diagonal - 1) * 0.5 + i)
end

local function times(v, out)
  local n = #v
  for i = 1, n do
    local sum = 0.0
    for j = 1, n do sum = sum + entry(i, j) * v[j] end
    out[i] = sum
  end
end

local function times_transposed(v, out)
  local n = #v
  for i = 1, n do
    local sum = 0.0
    for j = 1, n do sum = sum + entry(j, i) * v[j] end
    out[i] = sum
  end
end

local size = tonumber(arg[1])
local u, v, scratch = {}, {}, {}
for i = 1, size do u[i] = 1.0 end
for _ = 1, 10 do
  times(u, scratch)
  times_transposed(scratch, v)
  times(v, scratch)
  times_transposed(scratch, u)
end

local uv, vv = 0.0, 0.0
for i = 1, size do
  uv = uv + u[i] * v[i]
  vv = vv + v[i] * v[i]
end
print(string.format("%.9f", math.sqrt(uv / vv)))

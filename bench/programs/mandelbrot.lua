local LIMIT = 50

local function escape_time(cr, ci)
  local zr, zi, zr_squared, zi_squared = 0.0, 0.0, 0.0, 0.0
  for step = 1, LIMIT do
    zi = 2.0 * zr * zi + ci
    zr = zr_squared - zi_squared + cr
    zr_squared = zr * zr
    zi_squared = zi * zi
    if zr_squared + zi_squared > 4.0 then return step end
  end
  return 0
end

local size = tonumber(arg[1])
local inside, steps = 0, 0
for y = 0, size - 1 do
  local ci = 2.0 * y / size - 1.0
  for x = 0, size - 1 do
    local time = escape_time(2.0 * x / size - 1.5, ci)
    if time == 0 then inside = inside + 1 end
    steps = steps + time
  end
end
print(string.format("%d inside, %d steps to escape", inside, steps))

local SIDE = 500

local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function move(ball)
  ball.x = ball.x + ball.dx
  ball.y = ball.y + ball.dy
  local bounced = false
  if ball.x < 0 or ball.x > SIDE then
    ball.x = ball.x < 0 and 0 or SIDE
    ball.dx = -ball.dx
    bounced = true
  end
  if ball.y < 0 or ball.y > SIDE then
    ball.y = ball.y < 0 and 0 or SIDE
    ball.dy = -ball.dy
    bounced = true
  end
  return bounced
end

local bounces = 0
for _ = 1, tonumber(arg[1]) do
  local balls = {}
  for i = 1, 100 do
    balls[i] = { x = random(SIDE), y = random(SIDE), dx = random(300) - 150, dy = random(300) - 150 }
  end
  for _ = 1, 50 do
    for i = 1, #balls do
      if move(balls[i]) then bounces = bounces + 1 end
    end
  end
end
print(bounces)

local sqrt = math.sqrt
local SOLAR_MASS = 4 * math.pi * math.pi
local DAYS_PER_YEAR = 365.24

local function planet(x, y, z, vx, vy, vz, mass)
  return {
    x = x, y = y, z = z,
    vx = vx * DAYS_PER_YEAR, vy = vy * DAYS_PER_YEAR, vz = vz * DAYS_PER_YEAR,
    mass = mass * SOLAR_MASS,
  }
end

local function offset_momentum(bodies)
  local px, py, pz = 0.0, 0.0, 0.0
  for _, body in ipairs(bodies) do
    px = px + body.vx * body.mass
    py = py + body.vy * body.mass
    pz = pz + body.vz * body.mass
  end
  bodies[1].vx = -px / SOLAR_MASS
  bodies[1].vy = -py / SOLAR_MASS
  bodies[1].vz = -pz / SOLAR_MASS
end

local function advance(bodies, dt)
  local count = #bodies
  for i = 1, count do
    local a = bodies[i]
    for j = i + 1, count do
      local b = bodies[j]
      local dx, dy, dz = a.x - b.x, a.y - b.y, a.z - b.z
      local square = dx * dx + dy * dy + dz * dz
      local pull = dt / (square * sqrt(square))
      local toward_a, toward_b = a.mass * pull, b.mass * pull
      a.vx = a.vx - dx * toward_b
      a.vy = a.vy - dy * toward_b
      a.vz = a.vz - dz * toward_b
      b.vx = b.vx + dx * toward_a
      b.vy = b.vy + dy * toward_a
      b.vz = b.vz + dz * toward_a
    end
  end
  for i = 1, count do
    local body = bodies[i]
    body.x = body.x + dt * body.vx
    body.y = body.y + dt * body.vy
    body.z = body.z + dt * body.vz
  end
end

local function energy(bodies)
  local total = 0.0
  for i, a in ipairs(bodies) do
    total = total + 0.5 * a.mass * (a.vx * a.vx + a.vy * a.vy + a.vz * a.vz)
    for j = i + 1, #bodies do
      local b = bodies[j]
      local dx, dy, dz = a.x - b.x, a.y - b.y, a.z - b.z
      total = total - a.mass * b.mass / sqrt(dx * dx + dy * dy + dz * dz)
    end
  end
  return total
end

local system = {
  planet(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0),
  planet(4.84143144246472082945, -1.16032004402742839362, -1.03622044471123109494e-1,
    1.66007664274403694959e-3, 7.69901118419740425080e-3, -6.90460016972063023554e-5,
    9.54791938424326609124e-4),
  planet(8.34336671824457987790, 4.12479856412430479374, -4.03523417114321381099e-1,
    -2.76742510726862411081e-3, 4.99852801234917238946e-3, 2.30417297573763929463e-5,
    2.85885980666130812119e-4),
  planet(12.8943695621391310164, -15.1111514016986312525, -2.23307578892655734264e-1,
    2.96460137564761618037e-3, 2.37847173959480950187e-3, -2.96589568540237556131e-5,
    4.36624404335156298062e-5),
  planet(15.3796971148509165498, -25.9193146099879641146, 1.79258772950371181757e-1,
    2.68067772490389322511e-3, 1.62824170038242295431e-3, -9.51592254519715870971e-5,
    5.15138902046611451304e-5),
}

offset_momentum(system)
print(string.format("%.9f", energy(system)))
for _ = 1, tonumber(arg[1]) do advance(system, 0.01) end
print(string.format("%.9f", energy(system)))

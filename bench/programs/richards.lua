-- LuaJIT has a library for bit operations, and Lua 5.4 has operators.
local has_bit, bit = pcall(require, "bit")
local xor = has_bit and bit.bxor or load("return function(a, b) return a ~ b end")()
local remove = table.remove

local IDLER, WORKER, HANDLER_A, HANDLER_B, DEVICE_A, DEVICE_B = 1, 2, 3, 4, 5, 6

local function send(system, packet)
  local target = packet.address
  packet.address = system.current
  system.queued = system.queued + 1
  local inbox = system.tasks[target].inbox
  inbox[#inbox + 1] = packet
  if #inbox == 1 and target > system.current then system.current = target end
end

local function wait(system)
  system.tasks[system.current].waiting = true
end

local function hold(system)
  system.holds = system.holds + 1
  system.tasks[system.current].held = true
  system.current = system.current - 1
end

local function release(system, target)
  system.tasks[target].held = false
  if target > system.current then system.current = target end
end

local function run_idler(system)
  system.idle_turns = system.idle_turns - 1
  if system.idle_turns == 0 then
    hold(system)
  elseif system.noise % 2 == 0 then
    system.noise = math.floor(system.noise / 2)
    release(system, DEVICE_A)
  else
    system.noise = xor(math.floor(system.noise / 2), 0xD008)
    release(system, DEVICE_B)
  end
end

local function run_worker(system, packet)
  system.last_handler = system.last_handler == HANDLER_A and HANDLER_B or HANDLER_A
  packet.address = system.last_handler
  packet.datum = 1
  for i = 1, 4 do
    system.letter = system.letter % 26 + 1
    packet.data[i] = 64 + system.letter
  end
  send(system, packet)
end

local function run_handler(system, packet)
  local task = system.tasks[system.current]
  if packet then
    local queue = packet.kind == "work" and task.jobs or task.buffers
    queue[#queue + 1] = packet
  end
  local job = task.jobs[1]
  if job and job.datum > 4 then
    send(system, remove(task.jobs, 1))
  elseif job and #task.buffers > 0 then
    local buffer = remove(task.buffers, 1)
    buffer.datum = job.data[job.datum]
    job.datum = job.datum + 1
    send(system, buffer)
  else
    wait(system)
  end
end

local function run_device(system, packet)
  local buffers = system.tasks[system.current].buffers
  if packet then
    buffers[#buffers + 1] = packet
    hold(system)
  elseif #buffers > 0 then
    send(system, remove(buffers))
  else
    wait(system)
  end
end

local function schedule(system)
  while system.current > 0 do
    local current = system.current
    local task = system.tasks[current]
    if task.held or task.waiting and #task.inbox == 0 then
      system.current = current - 1
    else
      local packet
      if task.waiting then
        packet = remove(task.inbox, 1)
        task.waiting = false
      end
      if current == IDLER then
        run_idler(system)
      elseif current == WORKER then
        if packet then run_worker(system, packet) else wait(system) end
      elseif current == HANDLER_A or current == HANDLER_B then
        run_handler(system, packet)
      else
        run_device(system, packet)
      end
    end
  end
end

local function new_packet(kind, address)
  return { kind = kind, address = address, datum = 0, data = { 0, 0, 0, 0 } }
end

local system = {
  tasks = {}, current = DEVICE_B, queued = 0, holds = 0,
  idle_turns = tonumber(arg[1]), noise = 1, last_handler = HANDLER_A, letter = 0,
}
for id = IDLER, DEVICE_B do
  system.tasks[id] = { inbox = {}, waiting = id ~= IDLER, held = false, jobs = {}, buffers = {} }
end
for i = 1, 3 do
  if i < 3 then system.tasks[WORKER].inbox[i] = new_packet("work", WORKER) end
  system.tasks[HANDLER_A].inbox[i] = new_packet("device", DEVICE_A)
  system.tasks[HANDLER_B].inbox[i] = new_packet("device", DEVICE_B)
end
schedule(system)
print(string.format("%d packets queued, %d holds", system.queued, system.holds))

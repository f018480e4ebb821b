-- The twin of calls.dg, for LuaJIT.
local ffi = require("ffi")
ffi.cdef([[
int32_t step(int32_t n);
double blend(double a, double b, double share);
void tally(int64_t *total, int32_t n);
]])
local library = ffi.load("./libcalls.so")
local jobs = {}

function jobs.integers(calls)
  local n = 0
  for _ = 1, calls do n = library.step(n) end
  return n
end

function jobs.reals(calls)
  local total = 0
  for n = 1, calls do total = total + library.blend(0, n % 8, 0.5) end
  return total
end

function jobs.pointers(calls)
  local total = ffi.new("int64_t[1]")
  for n = 1, calls do library.tally(total, n) end
  return tonumber(total[0])
end

print(string.format("%d", math.floor(jobs[arg[1]](tonumber(arg[2])))))

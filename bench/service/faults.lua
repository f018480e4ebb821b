-- luacheck: globals init request, read globals wrk
-- For wrk: one request in a hundred makes the handler fault.
local count, sound, faulty = 0, nil, nil

function init()
	sound, faulty = wrk.format(), wrk.format("GET", "/split?cents=1000&people=0")
end

function request()
	count = count + 1
	return count % 100 == 0 and faulty or sound
end

-- Only what Lua 5.4 and LuaJIT have in common.
std = "min"
max_line_length = 125

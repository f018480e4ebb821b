local function move_disk(game, from, onto)
  local source, peg = game.pegs[from], game.pegs[onto]
  local disk = source[#source] or error("the peg is empty")
  source[#source] = nil
  local height = #peg
  if height > 0 and peg[height] < disk then error("a disk is on a smaller one") end
  peg[height + 1] = disk
  game.moves = game.moves + 1
end

local function move_tower(game, disks, from, onto)
  if disks == 1 then return move_disk(game, from, onto) end
  local spare = 6 - from - onto
  move_tower(game, disks - 1, from, spare)
  move_disk(game, from, onto)
  move_tower(game, disks - 1, spare, onto)
end

local disks = tonumber(arg[1])
local game = { pegs = { {}, {}, {} }, moves = 0 }
for disk = disks, 1, -1 do table.insert(game.pegs[1], disk) end
move_tower(game, disks, 1, 3)
print(string.format("%d disks in %d moves", #game.pegs[3], game.moves))

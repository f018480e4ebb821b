local seed = 42

local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit + 1
end

local function precedes(a, b)
  if a.cost ~= b.cost then return a.cost < b.cost end
  if a.row ~= b.row then return a.row < b.row end
  return a.column < b.column
end

local function rise(heap, gap, visit)
  while gap > 1 do
    local parent = math.floor(gap / 2)
    if not precedes(visit, heap[parent]) then break end
    heap[gap] = heap[parent]
    gap = parent
  end
  heap[gap] = visit
end

local function pop(heap)
  local last = table.remove(heap)
  local count = #heap
  if count == 0 then return last end
  local least, gap = heap[1], 1
  while gap * 2 <= count do
    local child = gap * 2
    if child < count and precedes(heap[child + 1], heap[child]) then child = child + 1 end
    heap[gap] = heap[child]
    gap = child
  end
  rise(heap, gap, last)
  return least
end

local function grid(side, fill)
  local rows = {}
  for row = 1, side do
    local cells = {}
    for column = 1, side do cells[column] = fill() end
    rows[row] = cells
  end
  return rows
end

local function cheapest(tolls, side)
  local moves = { { 0, 1 }, { 1, 0 }, { 0, -1 }, { -1, 0 } }
  local best = grid(side, function() return 2147483647 end)
  local queue = { { cost = 0, row = 1, column = 1 } }
  while #queue > 0 do
    local visit = pop(queue)
    if visit.cost <= best[visit.row][visit.column] then
      for _, move in ipairs(moves) do
        local row, column = visit.row + move[1], visit.column + move[2]
        if row >= 1 and row <= side and column >= 1 and column <= side then
          local cost = visit.cost + tolls[row][column]
          if cost < best[row][column] then
            best[row][column] = cost
            rise(queue, #queue + 1, { cost = cost, row = row, column = column })
          end
        end
      end
    end
  end
  return best[side][side]
end

local side = tonumber(arg[1])
print(cheapest(grid(side, function() return random(9) end), side))

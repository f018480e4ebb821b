local function add(list, item)
  list[#list + 1] = item
end

local function connect(graph, from, target)
  add(graph[from].successors, target)
  add(graph[target].predecessors, from)
end

local function follow(graph, from)
  add(graph, { successors = {}, predecessors = {} })
  connect(graph, from, #graph)
  return #graph
end

local function diamond(graph, from)
  local left = follow(graph, from)
  local right = follow(graph, from)
  local join = follow(graph, left)
  connect(graph, right, join)
  return join
end

local function nest(graph, from, depth)
  local header = follow(graph, from)
  local last = diamond(graph, header)
  if depth > 0 then last = nest(graph, nest(graph, last, depth - 1), depth - 1) end
  local latch = diamond(graph, last)
  connect(graph, latch, header)
  if header % 11 == 0 then connect(graph, from, latch) end
  return follow(graph, latch)
end

local function number(graph, block, numbers, nodes)
  local own = #nodes + 1
  numbers[block] = own
  nodes[own] = { block = block, last_descendant = 0, leader = own, back_edges = {}, other_edges = {} }
  for _, successor in ipairs(graph[block].successors) do
    if numbers[successor] == 0 then number(graph, successor, numbers, nodes) end
  end
  nodes[own].last_descendant = #nodes
end

local function is_ancestor(nodes, w, v)
  return w <= v and v <= nodes[w].last_descendant
end

local function leader_of(nodes, v)
  local node = nodes[v]
  if node.leader ~= v then node.leader = leader_of(nodes, node.leader) end
  return node.leader
end

local function collapse(nodes, header, loops)
  local body, seen = {}, { [header] = true }
  local found = { blocks = { nodes[header].block }, children = {}, reducible = true, height = 0 }
  local function visit(v)
    if seen[v] then return end
    seen[v] = true
    body[#body + 1] = v
  end
  for _, v in ipairs(nodes[header].back_edges) do visit(leader_of(nodes, v)) end
  local at = 1
  while at <= #body do
    for _, v in ipairs(nodes[body[at]].other_edges) do
      local leader = leader_of(nodes, v)
      if is_ancestor(nodes, header, leader) then
        visit(leader)
      else
        found.reducible = false
        add(nodes[header].other_edges, leader)
      end
    end
    at = at + 1
  end
  for _, v in ipairs(body) do
    local node = nodes[v]
    node.leader = header
    local inner = node.heads
    if inner then
      add(found.children, inner)
      if loops[inner].height >= found.height then found.height = loops[inner].height + 1 end
    else
      add(found.blocks, node.block)
    end
  end
  add(loops, found)
  nodes[header].heads = #loops
end

local function find_loops(graph)
  local numbers, nodes, loops = {}, {}, {}
  for block = 1, #graph do numbers[block] = 0 end
  number(graph, 1, numbers, nodes)
  for w, node in ipairs(nodes) do
    for _, block in ipairs(graph[node.block].predecessors) do
      local v = numbers[block]
      add(is_ancestor(nodes, w, v) and node.back_edges or node.other_edges, v)
    end
  end
  for w = #nodes, 1, -1 do
    if #nodes[w].back_edges > 0 then collapse(nodes, w, loops) end
  end
  return loops
end

local graph = { { successors = {}, predecessors = {} } }
for _ = 1, tonumber(arg[1]) do nest(graph, 1, 4) end
local total, irreducible, heights, blocks = 0, 0, 0, 0
for _ = 1, 10 do
  for _, found in ipairs(find_loops(graph)) do
    total = total + 1
    if not found.reducible then irreducible = irreducible + 1 end
    heights = heights + found.height
    blocks = blocks + #found.blocks
  end
end
print(string.format("%d loops, %d irreducible, heights %d, blocks %d", total, irreducible, heights, blocks))

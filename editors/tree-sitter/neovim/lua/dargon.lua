-- Indents by `queries/dargon/indents.scm`, for which Neovim itself has no reader.

--- For code that does not parse: as the line before, and one step further after an opening bracket.
---@param line integer
---@return integer
local function by_brackets(line)
	local before = vim.fn.prevnonblank(line - 1)
	local opens = vim.fn.getline(before):match("[{(%[]%s*$") and 1 or 0
	local closes = vim.fn.getline(line):match("^%s*[})%]]") and 1 or 0
	return math.max(0, vim.fn.indent(before) + (opens - closes) * vim.fn.shiftwidth())
end

--- Tells whether the query captures a node that touches this row, under some name.
---@param root TSNode
---@param row integer
---@return fun(node: TSNode, name: string): boolean
local function captures(root, row)
	local query, found = assert(vim.treesitter.query.get("dargon", "indents")), {}
	for id, node in query:iter_captures(root, 0, row, row + 1) do
		found[query.captures[id] .. node:id()] = true
	end
	return function(node, name)
		return found["indent." .. name .. node:id()] == true
	end
end

---@param row integer
---@return integer
local function first_column(row)
	return #vim.fn.getline(row + 1):match("^%s*")
end

--- One step for each earlier line on which something starts that is still open.
---@param line integer Counted from 1.
---@return integer columns Or -1, which leaves the line as it is.
local function indent(line)
	local row, column = line - 1, first_column(line - 1)
	local root = assert(vim.treesitter.get_parser(0)):parse()[1]:root()
	local is, rows, steps = captures(root, row), {}, 0
	local node = root:descendant_for_range(row, column, row, column + 1)
	while node do
		local start, start_column = node:start()
		if is(node, "auto") and start < row then
			return -1
		end
		local hangs = is(node, "hanging") and start_column == first_column(start) and node:type() ~= "block"
		-- Under a `=`, the operators of a chain line up with its first operand.
		local opens = is(node, "begin") and start < row and not (hangs and node:type() == "binary_expression")
		steps = steps + (hangs and 1 or 0) - (is(node, "branch") and 1 or 0)
		if opens then
			rows[start] = true
		end
		node = node:parent()
	end
	if root:has_error() then
		return by_brackets(line)
	end
	return math.max(0, vim.tbl_count(rows) + steps) * vim.fn.shiftwidth()
end

return { indent = indent }

vim.filetype.add({
	extension = { dg = "dargon", dgprj = "toml" },
	pattern = {
		-- A script with no ending, by its first line
		[".*"] = {
			function(_, buffer)
				local first = vim.api.nvim_buf_get_lines(buffer, 0, 1, false)[1] or ""
				return first:match("^#!.*%f[%w]dargon%f[%W]") and "dargon" or nil
			end,
			{ priority = -math.huge },
		},
	},
})

vim.lsp.config("dargon", {
	cmd = { "dargon", "lsp" },
	filetypes = { "dargon" },
	root_dir = function(buffer, use)
		use(vim.fs.root(buffer, function(name)
			return name:match("%.dgprj$")
		end))
	end,
})
vim.lsp.enable("dargon")

vim.bo.indentexpr = "v:lua.require'dargon'.indent(v:lnum)"
vim.bo.indentkeys = "0},0),0],!^F,o,O"
vim.b.did_indent = 1

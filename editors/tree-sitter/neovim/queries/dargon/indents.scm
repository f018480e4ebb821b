; The captures are those of nvim-treesitter. `lua/dargon.lua` reads them too.

[
  (arguments)
  (arms)
  (array_literal)
  (binding_group)
  (block)
  (condition)
  (count_header)
  (each_header)
  (enum_members)
  (field_declarations)
  (field_values)
  (index_expression)
  (instructions)
  (map_literal)
  (parameters)
  (parameter_types)
  (parenthesized_expression)
  (tuple_literal)
] @indent.begin

; What goes on over several lines
[
  (binary_expression)
  (if_expression)
  (pipe_expression)
] @indent.begin

; This capture is `lua/dargon.lua`'s own: one step further, if the node has a line to itself.
(_ "=" . value: (_) @indent.hanging)
(assignment_statement right: (_) @indent.hanging)
(if_statement consequence: (_) @indent.hanging)
(if_statement alternative: (_) @indent.hanging)
(defer_statement body: (_) @indent.hanging)
(loop_statement body: (_) @indent.hanging)

[")" "]" "}"] @indent.branch @indent.end
(vm_label) @indent.branch

[(block_comment) (raw_string) (string)] @indent.auto

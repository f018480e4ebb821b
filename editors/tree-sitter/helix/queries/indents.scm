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
] @indent

; What goes on over several lines
[
  (binary_expression)
  (if_expression)
  (pipe_expression)
] @indent

; A value or a body that starts on a line of its own
(_ "=" @sign . value: (_) @indent.always
  (#not-same-line? @indent.always @sign)
  (#set! "scope" "all"))
(assignment_statement operator: _ @sign right: (_) @indent.always
  (#not-same-line? @indent.always @sign)
  (#set! "scope" "all"))
(_ [(condition) (each_header) (count_header) "defer"] @head . (_statement) @indent.always
  (#not-same-line? @indent.always @head)
  (#set! "scope" "all"))

[")" "]" "}"] @outdent
(vm_label) @outdent

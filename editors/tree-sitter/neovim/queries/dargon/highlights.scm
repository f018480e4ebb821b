; Where two patterns match, the later one counts.

(identifier) @variable
(type_identifier) @type
(field_identifier) @variable.member
(position) @variable.member
(enum_member) @constant
(label) @label

((type_identifier) @type.builtin
  (#any-of? @type.builtin
    "bool" "char" "error" "int" "int8" "int16" "int32" "int64" "real" "real32" "real64" "str"
    "uint" "uint8" "uint16" "uint32" "uint64"))

; Types start with a capital, where the grammar cannot tell one from a value.
((identifier) @type
  (#match? @type "^[A-Z].*[a-z]"))

(module_path (identifier) @module)
(include_declaration alias: (identifier) @module)
(named_type module: (identifier) @module)
(type_parameter constraint: (identifier) @type.builtin)
(record_literal type: (identifier) @type)
(record_literal type: (field_expression field: (field_identifier) @type))

(parameter name: (identifier) @variable.parameter)
(parameter (binding_group (binding name: (identifier) @variable.parameter)))
(parameter_type name: (identifier) @variable.parameter)
(named_argument name: (identifier) @variable.parameter)
(field_declaration name: (identifier) @variable.member)
(field_declaration (binding_group (binding name: (identifier) @variable.member)))
(field_value name: (identifier) @variable.member)

(function_declaration name: (identifier) @function)
(extern_declaration name: (identifier) @function)
(call_expression function: (identifier) @function.call)
(call_expression function: (field_expression field: (field_identifier) @function.call))
(function_path (identifier) @function.call .)
(mnemonic) @function.builtin
(mnemonic (identifier) @function.builtin)
(type_expression "type" @function.call)

(integer) @number
(real) @number.float
(boolean) @boolean
(none) @constant.builtin
(character) @character
[(string_content) (raw_string) "\""] @string
(escape_sequence) @string.escape
(format) @string.special
(line_comment) @comment @spell
(block_comment) @comment @spell

[
  "=" "+=" "-=" "*=" "/=" "^=" "&=" "|=" "<<=" ">>="
  "+" "-" "*" "/" "^" "&" "|" "~" "<<" ">>" "<" "<=" ">" ">=" "??" "?" "!" "->" "$"
] @operator
["(" ")" "[" "]" "{" "}"] @punctuation.bracket
["," ";" ":" "." "..."] @punctuation.delimiter
(type_arguments ["<" ">"] @punctuation.bracket)
(type_parameters ["<" ">"] @punctuation.bracket)
(interpolation ["{" "}"] @punctuation.special)
(format_amount ["{" "}"] @punctuation.special)

["and" "as" "eq" "exists" "is" "mod" "mod=" "neq" "not" "or" "xor" "xor="] @keyword.operator
["if" "else" "when"] @keyword.conditional
(arm "is" @keyword.conditional)
["loop" "iterate" "to" "by" "stop" "skip"] @keyword.repeat
"return" @keyword.return
["try" "throw"] @keyword.exception
["module" "package" "include" "import"] @keyword.import
"fun" @keyword.function
["alias" "enum" "record"] @keyword.type
["const" "var" "copy" "ref" "open" "readonly" "private" "export" "extern"] @keyword.modifier
["defer" "test" "vm"] @keyword

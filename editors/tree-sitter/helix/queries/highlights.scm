; Where two patterns match, the later one counts.

(identifier) @variable
(type_identifier) @type
(field_identifier) @variable.other.member
(position) @variable.other.member
(enum_member) @type.enum.variant
(label) @label

((type_identifier) @type.builtin
  (#any-of? @type.builtin
    "bool" "char" "error" "int" "int8" "int16" "int32" "int64" "real" "real32" "real64" "str"
    "uint" "uint8" "uint16" "uint32" "uint64"))

; Types start with a capital, where the grammar cannot tell one from a value.
((identifier) @type
  (#match? @type "^[A-Z].*[a-z]"))

(module_path (identifier) @namespace)
(include_declaration alias: (identifier) @namespace)
(named_type module: (identifier) @namespace)
(type_parameter constraint: (identifier) @type.builtin)
(record_literal type: (identifier) @type)
(record_literal type: (field_expression field: (field_identifier) @type))

(parameter name: (identifier) @variable.parameter)
(parameter (binding_group (binding name: (identifier) @variable.parameter)))
(parameter_type name: (identifier) @variable.parameter)
(named_argument name: (identifier) @variable.parameter)
(field_declaration name: (identifier) @variable.other.member)
(field_declaration (binding_group (binding name: (identifier) @variable.other.member)))
(field_value name: (identifier) @variable.other.member)

(function_declaration name: (identifier) @function)
(extern_declaration name: (identifier) @function)
(call_expression function: (identifier) @function)
(call_expression function: (field_expression field: (field_identifier) @function))
(function_path (identifier) @function .)
(mnemonic) @function.builtin
(mnemonic (identifier) @function.builtin)
(type_expression "type" @function)

(integer) @constant.numeric.integer
(real) @constant.numeric.float
(boolean) @constant.builtin.boolean
(none) @constant.builtin
(character) @constant.character
[(string_content) (raw_string) "\""] @string
(escape_sequence) @constant.character.escape
(format) @string.special
(line_comment) @comment.line
(block_comment) @comment.block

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
["if" "else" "when"] @keyword.control.conditional
(arm "is" @keyword.control.conditional)
["loop" "iterate" "to" "by" "stop" "skip"] @keyword.control.repeat
"return" @keyword.control.return
["try" "throw"] @keyword.control.exception
["module" "package" "include" "import"] @keyword.control.import
"fun" @keyword.function
["alias" "enum" "record"] @keyword.storage.type
["const" "var" "copy" "ref" "open" "readonly" "private" "export" "extern"] @keyword.storage.modifier
["defer" "test" "vm"] @keyword

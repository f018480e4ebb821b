// Uses all of the C API, rightly and wrongly. Its argument is a module file that exports `shapes.side`.

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dargon.h"

#define CHECK(holds) check(holds, #holds, __LINE__)
#define OK(call) succeeds(call, __LINE__)
#define FAILS(call, kind, words) fails(call, kind, words, __LINE__)

static void check(int holds, const char *what, int line) {
    if (!holds) {
        fprintf(stderr, "line %d: %s\n", line, what);
        exit(1);
    }
}

static void succeeds(DargonError *error, int line) { check(!error, error ? error->message : "", line); }

static void fails(DargonError *error, DargonErrorKind kind, const char *words, int line) {
    check(error != NULL, "it has not failed", line);
    check(error->kind == kind && strstr(error->message, words), error->message, line);
    dargon_error_free(error);
}

static const char *const SOURCE =
    "include host; include os;\n"
    "var total = 0;\n"
    "export record Cup { str drink; int? sugars; real[*] prices; }\n"
    "export fun add(int n : int) { total += n; return total; }\n"
    "export fun halve(int n : int!) = try host.half(n);\n"
    "export fun refill(Cup cup : Cup) = {drink = cup.drink + \"!\", prices = cup.prices + [host.length({x = 3, y = 4})]};\n"
    "export fun same(bool b, char c, uint64 u : (bool, char, uint64)) = (b, c, u);\n"
    "export fun down(int n : int) = if(n eq 0) 0 else host.again(n - 1) + 1;\n"
    "export fun spin { loop {} }\n"
    "export fun hoard { var int[*] all; loop { arrayAdd(all, 1); all += all; } }\n"
    "export fun dive(int n : int) = dive(n + 1) + 1;\n"
    "export fun quit { host.note(); os.exit(7); }\n"
    "export fun garble(: str) = host.garbled();\n"
    "export fun home(: str?) = os.env(\"DARGON_C_TEST\");\n";

static void half(DargonCall *call, const DargonValue *arguments, size_t count, void *data) {
    CHECK(count == 1 && !data);
    if (arguments[0].integer % 2) {
        dargon_throw(call, "it is odd");
    } else {
        dargon_return(call, dargon_int(arguments[0].integer / 2));
    }
}

static void length(DargonCall *call, const DargonValue *arguments, size_t count, void *data) {
    const DargonValue *fields = arguments[0].items;
    CHECK(count == 1 && !data && arguments[0].kind == DARGON_MAP && strcmp(fields[2].text, "y") == 0);
    dargon_return(call, dargon_real(fields[1].real + fields[3].real));
}

static void again(DargonCall *call, const DargonValue *arguments, size_t count, void *script) {
    DargonValue result;
    OK(dargon_call(*(DargonScript **)script, "down", arguments, count, &result));
    dargon_return(call, result);
    dargon_value_free(&result);
}

static void note(DargonCall *call, const DargonValue *arguments, size_t count, void *notes) {
    (void)call, (void)arguments, (void)count;
    ++*(int *)notes;
}

static void garbled(DargonCall *call, const DargonValue *arguments, size_t count, void *data) {
    (void)arguments, (void)count, (void)data;
    dargon_return(call, dargon_text("\xFF"));
}

static int64_t call_with(DargonScript *script, const char *name, int64_t number) {
    DargonValue value = dargon_int(number);
    OK(dargon_call(script, name, &value, 1, &value));
    CHECK(value.kind == DARGON_INT);
    return value.integer;
}

static void values(DargonScript *script) {
    DargonValue prices[] = {dargon_real(1.5), dargon_int(2)}, result;
    DargonValue fields[] = {
        dargon_text("drink"), {.kind = DARGON_TEXT, .text = "t\0é", .count = 4},
        dargon_text("prices"), {.kind = DARGON_ARRAY, .items = prices, .count = 2},
    };
    OK(dargon_call(script, "refill", &(DargonValue){.kind = DARGON_MAP, .items = fields, .count = 2}, 1, &result));
    CHECK(result.kind == DARGON_MAP && result.count == 3 && result.items[3].kind == DARGON_NONE);
    CHECK(result.items[1].count == 5 && memcmp(result.items[1].text, "t\0é!", 6) == 0);
    CHECK(result.items[5].count == 3 && result.items[5].items[2].real == 7.0);
    dargon_value_free(&result);
    dargon_value_free(&result);

    DargonValue simple[] = {
        {.kind = DARGON_BOOL, .integer = 1}, {.kind = DARGON_CHAR, .integer = 0x9F8D}, {.kind = DARGON_UINT, .integer = -1},
    };
    OK(dargon_call(script, "same", simple, 3, &result));
    for (size_t i = 0; i < 3; i++) {
        CHECK(result.items[i].kind == simple[i].kind && result.items[i].integer == simple[i].integer);
    }
    dargon_value_free(&result);
}

static void failures(DargonScript *script) {
    DargonValue seven = dargon_int(7), result;
    DargonError *error = dargon_call(script, "halve", &seven, 1, &result);
    CHECK(error && result.kind == DARGON_NONE && strcmp(error->thrown_kind, "host") == 0);
    CHECK(strncmp(error->trace, "cups.dg:5:", 10) == 0);
    FAILS(error, DARGON_ERROR_THROWN, "it is odd");
    error = dargon_call(script, "quit", NULL, 0, NULL);
    CHECK(error && error->exit_status == 7);
    FAILS(error, DARGON_ERROR_EXIT, "7");
    FAILS(dargon_call(script, "spin", NULL, 0, NULL), DARGON_ERROR_STEP_LIMIT, "5000");
    FAILS(dargon_call(script, "hoard", NULL, 0, NULL), DARGON_ERROR_MEMORY_LIMIT, "1 MiB");
    FAILS(dargon_call(script, "dive", &seven, 1, NULL), DARGON_ERROR_DEPTH_LIMIT, "50");
    FAILS(dargon_call(script, "garble", NULL, 0, NULL), DARGON_ERROR_FAULT, "not UTF-8");
    FAILS(dargon_call(script, "home", NULL, 0, NULL), DARGON_ERROR_FAULT, "not allowed");
    FAILS(dargon_call(script, "absent", NULL, 0, NULL), DARGON_ERROR_MISMATCH, "no such function");
    FAILS(dargon_call(script, "add", NULL, 0, NULL), DARGON_ERROR_MISMATCH, "expected 1, found 0");
}

static void misuse(DargonScript *script) {
    DargonValue bad[] = {dargon_text(NULL), dargon_text("\xC3"), {.kind = 99}, {.kind = DARGON_CHAR, .integer = 0xD800},
                         {.kind = DARGON_ARRAY, .count = 1}, {.kind = DARGON_ARRAY, .items = &bad[5], .count = 1}};
    const char *words[] = {"NULL", "UTF-8", "DargonKind", "no character", "NULL", "nested"};
    for (size_t i = 0; i < 6; i++) {
        FAILS(dargon_call(script, "add", &bad[i], 1, NULL), DARGON_ERROR_MISUSE, words[i]);
    }
    FAILS(dargon_call(NULL, "add", NULL, 0, NULL), DARGON_ERROR_MISUSE, "`script` is NULL");
    FAILS(dargon_call(script, NULL, NULL, 0, NULL), DARGON_ERROR_MISUSE, "`name` is NULL");
    FAILS(dargon_call(script, "add", NULL, 1, NULL), DARGON_ERROR_MISUSE, "`arguments` is NULL");
    FAILS(dargon_run(NULL), DARGON_ERROR_MISUSE, "NULL");
    FAILS(dargon_reload(script, "a.dg", NULL), DARGON_ERROR_MISUSE, "NULL");
    FAILS(dargon_declare(NULL, ""), DARGON_ERROR_MISUSE, "NULL");
    FAILS(dargon_limits(NULL, (DargonLimits){0}), DARGON_ERROR_MISUSE, "NULL");
    FAILS(dargon_allow_system(NULL), DARGON_ERROR_MISUSE, "NULL");

    DargonBuilder *builder = dargon_builder_new();
    FAILS(dargon_function(builder, "fun f()", NULL, NULL), DARGON_ERROR_MISUSE, "`function` is NULL");
    dargon_builder_free(builder);
    FAILS(dargon_compile(dargon_builder_new(), "a.dg", "\xFF", &script), DARGON_ERROR_MISUSE, "UTF-8");
    CHECK(!script);
    FAILS(dargon_compile(dargon_builder_new(), "a.dg", "", NULL), DARGON_ERROR_MISUSE, "NULL");
    FAILS(dargon_compile(NULL, "a.dg", "", &script), DARGON_ERROR_MISUSE, "NULL");
    dargon_builder_free(NULL), dargon_script_free(NULL), dargon_value_free(NULL), dargon_error_free(NULL);
    dargon_return(NULL, dargon_int(1)), dargon_throw(NULL, NULL);
}

static void module_file(const char *path) {
    static uint8_t bytes[1 << 16];
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL);
    size_t count = fread(bytes, 1, sizeof bytes, file);
    fclose(file);

    DargonScript *script;
    FAILS(dargon_load(dargon_builder_new(), bytes, count - 1, &script), DARGON_ERROR_LOAD, "truncated");
    DargonBuilder *builder = dargon_builder_new();
    OK(dargon_allow_system(builder));
    OK(dargon_limits(builder, (DargonLimits){.milliseconds = 60000}));
    OK(dargon_load(builder, bytes, count, &script));
    CHECK(call_with(script, "shapes.side", 81) == 9);
    dargon_script_free(script);
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    DargonScript *script;
    int notes = 0;
    DargonBuilder *builder = dargon_builder_new();
    OK(dargon_declare(builder, "export record Point { real x; real y; }"));
    OK(dargon_function(builder, "fun half(int n : int!)", half, NULL));
    OK(dargon_function(builder, "fun length(Point p : real)", length, NULL));
    OK(dargon_function(builder, "fun again(int n : int)", again, &script));
    OK(dargon_function(builder, "fun note()", note, &notes));
    OK(dargon_function(builder, "fun garbled(: str)", garbled, NULL));
    OK(dargon_limits(builder, (DargonLimits){.steps = 5000, .memory = 1 << 20, .depth = 50}));
    OK(dargon_compile(builder, "cups.dg", SOURCE, &script));
    OK(dargon_run(script));

    CHECK(call_with(script, "add", 40) == 40 && call_with(script, "halve", 8) == 4);
    CHECK(call_with(script, "down", 3) == 3);
    values(script);
    failures(script);
    misuse(script);
    CHECK(notes == 1);

    FAILS(dargon_reload(script, "cups.dg", "var total = ;"), DARGON_ERROR_COMPILE, "cups.dg:1");
    OK(dargon_reload(script, "cups.dg", "var total = 0; export fun add(int n : int) = total + 2 * n;"));
    CHECK(call_with(script, "add", 1) == 42);
    dargon_script_free(script);

    module_file(arguments[1]);
    puts("done");
    return 0;
}

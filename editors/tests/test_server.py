"""`dargon lsp` against pytest-lsp, a client that checks each message and poses as real editors."""

from collections.abc import AsyncIterator
from pathlib import Path

import pytest
import pytest_lsp
from lsprotocol import types
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

SHAPES = """module shapes;
record Box { int width; }
(# The box's area. #)
fun area(Box box, int scale = 1 : int) = box.width * scale;
"""
MAIN = """const box = shapes.Box {width = 2};
println(shapes.area(box, 3));
"""


@pytest_lsp.fixture(
    params=["visual-studio-code", "neovim"], config=ClientServerConfig(server_command=["dargon", "lsp"])
)
async def client(request: pytest.FixtureRequest, lsp_client: LanguageClient) -> AsyncIterator[None]:
    @lsp_client.feature(types.CLIENT_REGISTER_CAPABILITY)
    def accept(params: types.RegistrationParams) -> None:
        assert params.registrations

    await lsp_client.initialize_session(
        types.InitializeParams(capabilities=client_capabilities(request.param))
    )
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
async def main(client: LanguageClient, tmp_path: Path) -> types.TextDocumentIdentifier:
    (tmp_path / "src").mkdir()
    (tmp_path / "app.dgprj").write_text('[project]\nname = "app"\nversion = "0.1.0"\n')
    (tmp_path / "src/shapes.dg").write_text(SHAPES)
    (tmp_path / "src/main.dg").write_text(MAIN)
    uri = (tmp_path / "src/main.dg").as_uri()
    client.text_document_did_open(
        types.DidOpenTextDocumentParams(types.TextDocumentItem(uri, "dargon", 1, MAIN))
    )
    await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    assert not client.diagnostics[uri]
    return types.TextDocumentIdentifier(uri)


async def append(client: LanguageClient, document: types.TextDocumentIdentifier, text: str) -> types.Position:
    end = types.Position(2, 0)
    change = types.TextDocumentContentChangePartial(types.Range(end, end), text)
    versioned = types.VersionedTextDocumentIdentifier(version=2, uri=document.uri)
    client.text_document_did_change(types.DidChangeTextDocumentParams(versioned, [change]))
    await client.wait_for_notification(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    return types.Position(2, len(text))


async def test_a_mistake_is_reported_and_mended(
    client: LanguageClient, main: types.TextDocumentIdentifier
) -> None:
    await append(client, main, "println(box.widht);")
    [found] = client.diagnostics[main.uri]
    assert found.range.start == types.Position(2, 12)
    request = types.CodeActionParams(main, found.range, types.CodeActionContext([found]))
    [fix] = await client.text_document_code_action_async(request)
    assert fix.edit.changes[main.uri][0].new_text == "width"


async def test_a_missing_include_is_added(client: LanguageClient, main: types.TextDocumentIdentifier) -> None:
    await append(client, main, 'println(text.upper("a"));')
    [found] = client.diagnostics[main.uri]
    request = types.CodeActionParams(main, found.range, types.CodeActionContext([found]))
    [fix] = await client.text_document_code_action_async(request)
    [edit] = fix.edit.changes[main.uri]
    assert (fix.is_preferred, edit.range.start, edit.new_text) == (
        True,
        types.Position(0, 0),
        "include text;\n\n",
    )


async def test_an_inferred_type_is_hinted(client: LanguageClient, main: types.TextDocumentIdentifier) -> None:
    end = await append(client, main, "const size = shapes.area(box);")
    request = types.InlayHintParams(main, types.Range(types.Position(0, 0), end))
    [hint] = await client.text_document_inlay_hint_async(request)
    assert (hint.position, hint.label) == (types.Position(2, 6), "int")


async def test_a_stage_and_its_arguments_are_completed(
    client: LanguageClient, main: types.TextDocumentIdentifier
) -> None:
    await append(client, main, "box -> shapes.area();")
    stages = await client.text_document_completion_async(types.CompletionParams(main, types.Position(2, 14)))
    assert [item.label for item in stages] == ["area"]
    names = await client.text_document_completion_async(types.CompletionParams(main, types.Position(2, 19)))
    assert (names[0].label, names[0].insert_text) == ("scale:", "scale: ")


async def test_a_name_leads_to_another_module(
    client: LanguageClient, main: types.TextDocumentIdentifier
) -> None:
    at = {"text_document": main, "position": types.Position(1, 16)}
    hover = await client.text_document_hover_async(types.HoverParams(**at))
    assert "fun area(Box box, int scale = 1 : int)" in hover.contents.value
    assert "The box's area." in hover.contents.value
    target = await client.text_document_definition_async(types.DefinitionParams(**at))
    assert (Path(target.uri).name, target.range.start) == ("shapes.dg", types.Position(3, 4))
    uses = await client.text_document_references_async(
        types.ReferenceParams(types.ReferenceContext(True), **at)
    )
    assert [use.uri for use in uses] == [main.uri, target.uri]
    edit = await client.text_document_rename_async(types.RenameParams(new_name="size", **at))
    assert {uri: edits[0].range for uri, edits in edit.changes.items()} == {
        use.uri: use.range for use in uses
    }


async def test_broken_code_gets_help(client: LanguageClient, main: types.TextDocumentIdentifier) -> None:
    at = {"text_document": main, "position": await append(client, main, "shapes.area(box, box.")}
    items = await client.text_document_completion_async(types.CompletionParams(**at))
    assert [(item.label, item.kind) for item in items] == [("width", types.CompletionItemKind.Field)]
    signatures = await client.text_document_signature_help_async(types.SignatureHelpParams(**at))
    [signature] = signatures.signatures
    start, end = signature.parameters[signatures.active_parameter].label
    assert signature.label[start:end] == "int scale = 1"


async def test_a_file_is_outlined_and_formatted(
    client: LanguageClient, main: types.TextDocumentIdentifier
) -> None:
    await append(client, main, "fun  greet{println( 1 );}")
    symbols = await client.text_document_document_symbol_async(types.DocumentSymbolParams(main))
    assert [symbol.name for symbol in symbols] == ["box", "greet"]
    request = types.DocumentFormattingParams(main, types.FormattingOptions(4, False))
    [edit] = await client.text_document_formatting_async(request)
    assert edit.new_text.endswith("fun greet {\n\tprintln(1);\n}\n")

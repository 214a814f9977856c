import json

from typer.testing import CliRunner

from bayesevt.cli.app import app


def run(*words, code=0):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code in (code if isinstance(code, tuple) else (code,)), result.output
    return result


def answer(*words, code=0):
    return json.loads(run(*words, "--json", code=code).stdout)

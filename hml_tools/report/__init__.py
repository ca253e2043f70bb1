"""Results as text for a person and as JSON for a program. The text is ASCII, but for file names.

result_text   what `hml reconstruct` prints
result_json   the same with --json
verdicts      what `hml check` and `hml conform` print
shared        what several of those say about a result, and numbers that JSON can hold
"""

from hml_tools.report.result_json import as_json
from hml_tools.report.result_text import BAR_LENGTH as BAR_LENGTH
from hml_tools.report.result_text import as_text
from hml_tools.report.result_text import bar as bar
from hml_tools.report.result_text import outcome as outcome
from hml_tools.report.result_text import table as table
from hml_tools.report.result_text import without_warnings as without_warnings
from hml_tools.report.verdicts import conformance_json as conformance_json
from hml_tools.report.verdicts import verdict_json as verdict_json
from hml_tools.report.verdicts import verdict_text as verdict_text

__all__ = ["as_json", "as_text"]  # the public names; the others are for the command

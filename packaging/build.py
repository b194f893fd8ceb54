"""Make a package, or test under Wine. ``run.py`` calls this, in the project's environment.

It runs on x86-64 Linux. Work goes into ``build``, and packages into ``dist``.
"""

import subprocess
import sys

import for_linux
import for_windows
import under_wine


def main(arguments: list[str]) -> int:
    try:
        match arguments:
            case ["package", "windows"]:
                print(f"Wrote {for_windows.installer()}")
            case ["package", "linux"]:
                print(f"Wrote {for_linux.archive()}")
            case ["test-windows", *for_pytest]:
                return under_wine.run_tests(for_pytest)
            case _:
                sys.exit("Use: run.py package windows|linux, or run.py test-windows [ARGUMENTS]")
    except subprocess.CalledProcessError as error:
        sys.exit(f"{error.cmd[0]} failed; see its message above.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

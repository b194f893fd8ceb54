/* Runs the program with the Python that was installed beside it, and passes on its arguments,
   its standard streams and its exit status. With -DWINDOW it opens the window, with no console. */

#include <windows.h>

#include <shlwapi.h>
#include <wchar.h>

#ifdef WINDOW
#define PYTHON L"runtime\\pythonw.exe"
#define MODULE L"nrbmf_gui"
#else
#define PYTHON L"..\\runtime\\python.exe"
#define MODULE L"engine.cli"
#endif

#define LONGEST_COMMAND 32768

/* Python gets Ctrl+C too, and decides what it means. */
static BOOL WINAPI leave_to_python(DWORD event) { return TRUE; }

static void complain(const wchar_t *message) {
#ifdef WINDOW
    MessageBoxW(NULL, message, L"NRBMF Studio", MB_ICONERROR);
#else
    fwprintf(stderr, L"nrbmf: error: %ls\n", message);
#endif
}

/* If this process is killed, the job ends Python too. What Python starts is its own business. */
static void tie_to_this_process(HANDLE process) {
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
    limits.BasicLimitInformation.LimitFlags =
        JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
    HANDLE job = CreateJobObjectW(NULL, NULL);
    SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);
    AssignProcessToJobObject(job, process);
}

int wmain(void) {
    static wchar_t folder[LONGEST_COMMAND], command[LONGEST_COMMAND];
    GetModuleFileNameW(NULL, folder, LONGEST_COMMAND);
    *wcsrchr(folder, L'\\') = L'\0';

    /* -I keeps any other Python's settings and packages out. */
    const wchar_t *form = L"\"%ls\\" PYTHON L"\" -I -m " MODULE L" %ls";
    const wchar_t *arguments = PathGetArgsW(GetCommandLineW());
    if (_snwprintf(command, LONGEST_COMMAND - 1, form, folder, arguments) < 0) {
        complain(L"The command is too long.");
        return 2;
    }

    STARTUPINFOW startup;
    PROCESS_INFORMATION python;
    GetStartupInfoW(&startup);
    SetConsoleCtrlHandler(leave_to_python, TRUE);
    if (!CreateProcessW(NULL, command, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &python)) {
        complain(L"Its Python cannot be started; install NRBMF Studio again.");
        return 2;
    }
    tie_to_this_process(python.hProcess);

    DWORD status = 2;
    WaitForSingleObject(python.hProcess, INFINITE);
    GetExitCodeProcess(python.hProcess, &status);
    return status;
}

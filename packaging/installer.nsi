; For one user, with no administrator's rights. for_windows.py defines VERSION, WORK, OUTPUT and
; KILOBYTES. The user's projects, settings and cache lie elsewhere, and are never touched.

Target amd64-unicode
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor /SOLID lzma

!include LogicLib.nsh
!include WinMessages.nsh

!define NAME "NRBMF Studio"
!define WINDOW "$INSTDIR\${NAME}.exe"
!define REMOVAL "Software\Microsoft\Windows\CurrentVersion\Uninstall\nrbmf-studio"
; Only a runtime that holds this file is ours to delete.
!define OUR_MARK "$INSTDIR\runtime\user_path.py"

Name "${NAME} ${VERSION}"
OutFile "${OUTPUT}"
Icon "${WORK}/icon.ico"
UninstallIcon "${WORK}/icon.ico"
InstallDir "$LOCALAPPDATA\Programs\${NAME}"
InstallDirRegKey HKCU "${REMOVAL}" InstallLocation

Page directory
Page instfiles
UninstPage uninstConfirm
UninstPage instfiles

!macro RequireClosed PROGRAM
  ${If} ${FileExists} "$INSTDIR\runtime\${PROGRAM}"
    ClearErrors
    FileOpen $0 "$INSTDIR\runtime\${PROGRAM}" a
    ${If} ${Errors}
      MessageBox MB_ICONSTOP "Close ${NAME} and its commands, and try again." /SD IDOK
      Abort
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

!macro ChangePath ACTION
  ExecWait '"$INSTDIR\runtime\pythonw.exe" -I "${OUR_MARK}" ${ACTION} "$INSTDIR\bin"'
  SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000
!macroend

!macro Associate SUFFIX KIND
  WriteRegStr HKCU "Software\Classes\${SUFFIX}" "" "NRBMFStudio.${KIND}"
  WriteRegStr HKCU "Software\Classes\NRBMFStudio.${KIND}" "" "${NAME} ${KIND}"
  WriteRegStr HKCU "Software\Classes\NRBMFStudio.${KIND}\DefaultIcon" "" '"${WINDOW}",0'
  WriteRegStr HKCU "Software\Classes\NRBMFStudio.${KIND}\shell\open\command" "" '"${WINDOW}" "%1"'
!macroend

!macro Dissociate SUFFIX KIND
  ReadRegStr $0 HKCU "Software\Classes\${SUFFIX}" ""
  ${If} $0 == "NRBMFStudio.${KIND}"
    DeleteRegKey HKCU "Software\Classes\${SUFFIX}"
  ${EndIf}
  DeleteRegKey HKCU "Software\Classes\NRBMFStudio.${KIND}"
!macroend

!macro AnnounceAssociations
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section Install
  !insertmacro RequireClosed python.exe
  !insertmacro RequireClosed pythonw.exe
  ${If} ${FileExists} "${OUR_MARK}"
    RMDir /r "$INSTDIR\runtime" ; or an older version's files would mix with these
  ${ElseIf} ${FileExists} "$INSTDIR\runtime\*.*"
    MessageBox MB_ICONSTOP "$INSTDIR holds another program; choose another folder." /SD IDOK
    Abort
  ${EndIf}

  ; The mark comes first, so that an installation which was cut short can be repeated.
  SetOutPath "$INSTDIR\runtime"
  File "${WORK}/program/runtime/user_path.py"
  SetOutPath "$INSTDIR"
  File /r "${WORK}/program/*"
  WriteUninstaller "$INSTDIR\Uninstall.exe"

  SetOutPath "$PROFILE" ; where the shortcut starts
  CreateShortcut "$SMPROGRAMS\${NAME}.lnk" "${WINDOW}"
  !insertmacro ChangePath add
  !insertmacro Associate .nrproj project
  !insertmacro Associate .nrbmf model
  !insertmacro AnnounceAssociations

  WriteRegStr HKCU "${REMOVAL}" DisplayName "${NAME}"
  WriteRegStr HKCU "${REMOVAL}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${REMOVAL}" DisplayIcon "${WINDOW}"
  WriteRegStr HKCU "${REMOVAL}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${REMOVAL}" UninstallString '"$INSTDIR\Uninstall.exe"'
  WriteRegDWORD HKCU "${REMOVAL}" EstimatedSize ${KILOBYTES}
  WriteRegDWORD HKCU "${REMOVAL}" NoModify 1
  WriteRegDWORD HKCU "${REMOVAL}" NoRepair 1
SectionEnd

Section Uninstall
  !insertmacro RequireClosed python.exe
  !insertmacro RequireClosed pythonw.exe
  ${If} ${FileExists} "${OUR_MARK}"
    !insertmacro ChangePath remove
    RMDir /r "$INSTDIR\runtime"
  ${EndIf}
  Delete "$INSTDIR\bin\nrbmf.exe"
  Delete "${WINDOW}"
  Delete "$INSTDIR\NOTICES.txt"
  Delete "$INSTDIR\Uninstall.exe"
  RMDir "$INSTDIR\bin"
  RMDir "$INSTDIR" ; only if it holds nothing of the user's

  Delete "$SMPROGRAMS\${NAME}.lnk"
  !insertmacro Dissociate .nrproj project
  !insertmacro Dissociate .nrbmf model
  !insertmacro AnnounceAssociations
  DeleteRegKey HKCU "${REMOVAL}"
SectionEnd

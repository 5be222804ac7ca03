# find_package(Seqpoint) gives the executable Seqpoint::seqpoint, seqpoint_enable() and seqpoint_add_scan().

# 'seqpoint cmake-dir' notes which executable wrote the package.
if(NOT SEQPOINT_EXECUTABLE AND EXISTS "${CMAKE_CURRENT_LIST_DIR}/executable.txt")
  file(READ "${CMAKE_CURRENT_LIST_DIR}/executable.txt" _seqpoint_noted)
  if(EXISTS "${_seqpoint_noted}")
    set(SEQPOINT_EXECUTABLE "${_seqpoint_noted}")
  endif()
  unset(_seqpoint_noted)
endif()
if(NOT SEQPOINT_EXECUTABLE)
  find_program(SEQPOINT_EXECUTABLE seqpoint HINTS "${CMAKE_CURRENT_LIST_DIR}/../../../bin" DOC "The seqpoint executable")
endif()

if(NOT EXISTS "${SEQPOINT_EXECUTABLE}")
  set(Seqpoint_FOUND FALSE)
  set(Seqpoint_NOT_FOUND_MESSAGE "The seqpoint executable was not found. Put it on PATH, or set SEQPOINT_EXECUTABLE.")
  return()
endif()

include("${CMAKE_CURRENT_LIST_DIR}/Seqpoint.cmake")

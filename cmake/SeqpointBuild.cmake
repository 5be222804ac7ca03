# Builds the executable and sets SEQPOINT_EXECUTABLE. It runs while configuring, since the compile flags name the
# plugin by its content.

find_program(SEQPOINT_CARGO cargo PATHS "$ENV{HOME}/.cargo/bin" DOC "Cargo, which builds seqpoint" REQUIRED)
set(SEQPOINT_CARGO_PROFILE release CACHE STRING "The Cargo profile that seqpoint is built with: release or dev")
set(SEQPOINT_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where Cargo builds seqpoint")

# Only the Clang that the plugin is built for can load it, so follow the project's compiler.
set(environment "")
foreach(language IN ITEMS C CXX)
  if(CMAKE_${language}_COMPILER_ID STREQUAL "Clang" AND NOT DEFINED ENV{LLVM_CONFIG_PATH})
    string(REGEX MATCH "^[0-9]+" major "${CMAKE_${language}_COMPILER_VERSION}")
    file(REAL_PATH "${CMAKE_${language}_COMPILER}" compiler)
    cmake_path(GET compiler PARENT_PATH directory)
    find_program(SEQPOINT_LLVM_CONFIG NAMES "llvm-config-${major}" llvm-config HINTS "${directory}"
                 DOC "The llvm-config of the Clang that the plugin is built for")
  endif()
endforeach()
if(SEQPOINT_LLVM_CONFIG)
  set(environment "LLVM_CONFIG_PATH=${SEQPOINT_LLVM_CONFIG}")
endif()

# CC and CXX are meant for the user's project, and may name a cross compiler.
message(STATUS "Building seqpoint with Cargo; the first time takes a few minutes")
execute_process(COMMAND "${CMAKE_COMMAND}" -E env --unset=CC --unset=CXX --unset=CFLAGS --unset=CXXFLAGS ${environment}
                        "${SEQPOINT_CARGO}" build --locked --quiet --profile "${SEQPOINT_CARGO_PROFILE}"
                        --target-dir "${SEQPOINT_CARGO_TARGET_DIR}"
                WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" RESULT_VARIABLE status)
if(NOT status EQUAL 0)
  message(FATAL_ERROR "Cargo could not build seqpoint. To use an installed copy, set SEQPOINT_EXECUTABLE.")
endif()

string(REGEX REPLACE "^dev$" debug folder "${SEQPOINT_CARGO_PROFILE}")
set(SEQPOINT_EXECUTABLE "${SEQPOINT_CARGO_TARGET_DIR}/${folder}/seqpoint")

file(GLOB_RECURSE sources "${PROJECT_SOURCE_DIR}/src/*" "${PROJECT_SOURCE_DIR}/cpp/*")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources} "${PROJECT_SOURCE_DIR}/Cargo.lock")

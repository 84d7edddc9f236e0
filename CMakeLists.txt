cmake_minimum_required(VERSION 3.22)
project(hj_safety)

option(HJ_SAFETY_INTERFACES_ONLY "Install only msg/ and srv/, for a copy that pip installed" OFF)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

if(HJ_SAFETY_INTERFACES_ONLY)
  # Only Python uses this copy, through the C libraries. Those for C++ would double the build.
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]+_cpp:")
endif()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES geometry_msgs std_msgs)
ament_export_dependencies(rosidl_default_runtime)

# Reading these headers takes most of the time of each of that library's files.
if(HJ_SAFETY_INTERFACES_ONLY AND TARGET ${PROJECT_NAME}__rosidl_typesupport_fastrtps_c)
  target_precompile_headers(${PROJECT_NAME}__rosidl_typesupport_fastrtps_c PRIVATE <fastcdr/Cdr.h>)
endif()

# The ROS wheels' targets name the Python headers of the machine that built them.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target IN LISTS imported)
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

if(NOT HJ_SAFETY_INTERFACES_ONLY)
  # A second ament_python_install_package would collide with the one that the interfaces made.
  install(DIRECTORY hj_safety DESTINATION "${PYTHON_INSTALL_DIR}" PATTERN __pycache__ EXCLUDE)
  install(DIRECTORY config examples lookup DESTINATION "${PYTHON_INSTALL_DIR}/hj_safety/share")
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

  # The programs run on the Python of the build, which is the one that has the libraries.
  function(install_program name module)
    file(GENERATE OUTPUT "programs/${name}" CONTENT
      "#!${Python3_EXECUTABLE}\nfrom ${module} import main\n\nmain()\n"
      FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS "${PROJECT_BINARY_DIR}/programs/${name}" DESTINATION lib/${PROJECT_NAME})
  endfunction()
  install_program(hj-safety hj_safety.cli)
  install_program(node hj_safety.ros.programs.node)
  install_program(gate hj_safety.ros.programs.gate)
  install_program(simulator hj_safety.ros.programs.simulator)

  if(BUILD_TESTING)
    find_package(launch_testing_ament_cmake QUIET)
    if(launch_testing_ament_cmake_FOUND)
      add_launch_test(test/ros/test_launch_node.py TIMEOUT 900)
      add_launch_test(test/ros/test_launch_simulation.py TIMEOUT 900)
      find_package(autoware_perception_msgs QUIET)
      if(autoware_perception_msgs_FOUND)
        add_launch_test(test/ros/test_launch_autoware.py TIMEOUT 900)
      endif()
    else()
      message(WARNING "The launch tests are skipped: launch_testing is not installed")
    endif()
  endif()
endif()

ament_package()

cmake_minimum_required(VERSION 3.16)
project(csiloc_ros)

option(INSTALL_SOURCES "Install more than the messages; ./run uses the rest where it lies" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)

# CMake refuses to export an include folder inside the sources, which is where ./run keeps numpy.
if(TARGET ${PROJECT_NAME}__rosidl_generator_py)
  get_target_property(includes ${PROJECT_NAME}__rosidl_generator_py INTERFACE_INCLUDE_DIRECTORIES)
  if(includes)
    list(TRANSFORM includes REPLACE "^(.*/\\.run/.*numpy.*)$" "$<BUILD_INTERFACE:\\1>" REGEX "^/")
    set_target_properties(${PROJECT_NAME}__rosidl_generator_py PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${includes}")
  endif()
endif()

if(INSTALL_SOURCES)
  # rosidl installs a Python package of this name, so ament_python_install_package would clash: join it instead.
  # Its own __init__.py is empty, and is removed first because CMake keeps a file whose time stamp matches.
  ament_get_python_install_dir(python_dir)
  set(package_dir ${python_dir}/${PROJECT_NAME})
  if(NOT AMENT_CMAKE_SYMLINK_INSTALL)
    install(CODE "file(REMOVE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${package_dir}/__init__.py\")")
  endif()
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${package_dir} PATTERN "*.pyc" EXCLUDE PATTERN __pycache__ EXCLUDE)

  file(GLOB executables CONFIGURE_DEPENDS scripts/*)
  install(PROGRAMS ${executables} DESTINATION lib/${PROJECT_NAME})
  install(PROGRAMS scripts/csiloc DESTINATION bin)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # test/launch hands each suite to launch_test itself, on a private network; the plug-in for that fails under pytest 9.
  foreach(folder launch nodes)
    ament_add_pytest_test(${folder} test/${folder} ENV PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 TIMEOUT 1200
      WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
  endforeach()
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()

"""The loops that numba compiles. An edit to any file here makes all of them compile again."""

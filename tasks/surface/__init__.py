from heatsweep.tasks.surface.problem import Problem

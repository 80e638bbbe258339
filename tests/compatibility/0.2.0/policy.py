def spread(state):
    rate = sum(task.remaining / (task.deadline - state.time) for task in state.tasks)
    return rate, rate

def check_chain(binder, block):
    binder.unchecked_time(block)

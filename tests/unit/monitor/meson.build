unit_sources += files('agent.c', 'policy_test.c', 'protocol_test.c', 'trap_test.c')

deps += cc.find_library('Zydis')

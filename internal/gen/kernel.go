package gen

import "go/types"

func (e *emitter) kernelShortcut() {}

func awaitsJacobian(types.Error) bool { return false }

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/** A VarHandle's plain mode, and reflection, are ordinary accesses. */
public class PlainModes {
    int state;
    int reflected;

    public static void main(String[] args) throws Exception {
        var own = new PlainModes();
        VarHandle state = MethodHandles.lookup().findVarHandle(PlainModes.class, "state", int.class);
        Threads.inTurn(
            () -> state.set(own, 1), // race A
            () -> own.state = 2); // race A
        var field = PlainModes.class.getDeclaredField("reflected");
        Threads.inTurn(
            () -> field.setInt(own, 1), // race B
            () -> own.reflected = 2); // race B
    }
}

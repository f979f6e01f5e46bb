/** Double-checked locking without volatile. */
public class DoubleChecked {
    static DoubleChecked instance;
    int size;

    DoubleChecked() {
        size = 16; // race A
    }

    static DoubleChecked instance() {
        DoubleChecked seen = instance; // race B
        if (seen != null) {
            return seen;
        }
        synchronized (DoubleChecked.class) {
            if (instance == null) {
                instance = new DoubleChecked(); // race B
            }
            return instance;
        }
    }

    public static void main(String[] args) throws Exception {
        Threads.Action use = () -> Threads.check(instance().size == 16); // race A
        Threads.inTurn(use, use);
    }
}

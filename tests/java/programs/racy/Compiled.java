// options: -Xbatch -XX:-TieredCompilation -XX:CompileThreshold=2000
import java.util.Arrays;

/** The JIT has code of its own for some of the JDK's methods. Races in them still show. */
public class Compiled {
    static int copy(String[] names) {
        return Arrays.copyOf(names, 2).length; // race A
    }

    static boolean compare(byte[] bytes) {
        return Arrays.equals(bytes, new byte[32]); // race B
    }

    public static void main(String[] args) throws Exception {
        String[] names = new String[4];
        byte[] bytes = new byte[32];
        for (int i = 0; i < 5000; i++) {
            Threads.check(copy(names) == 2 && compare(bytes));
        }
        Threads.inTurn(() -> names[1] = "name", () -> copy(names)); // race A
        Threads.inTurn(() -> bytes[1] = 1, () -> compare(bytes)); // race B
    }
}
